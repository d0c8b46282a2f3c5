# From the repository's root: docker build -f deploy/Dockerfile -t gatilho .
FROM python:3.11-slim AS build
COPY . /source
RUN python -m venv /opt/gatilho \
 && /opt/gatilho/bin/pip install --no-cache-dir --constraint /source/constraints.txt '/source[calendars]'

FROM python:3.11-slim
RUN useradd --system --uid 10001 gatilho && install -d -o gatilho /data
COPY --from=build /opt/gatilho /opt/gatilho
# Binding every address needs tokens: set GATILHO_OPERATOR_TOKENS.
ENV PATH=/opt/gatilho/bin:$PATH GATILHO_HOST=0.0.0.0 GATILHO_DATA_DIR=/data GATILHO_LOG_FORMAT=json
USER 10001
VOLUME /data
EXPOSE 8470
# The empty list of proxies keeps the check from going through HTTP_PROXY.
HEALTHCHECK CMD ["python", "-c", "import os, urllib.request as web; web.build_opener(web.ProxyHandler({})).open('http://127.0.0.1:%s/readyz' % (os.getenv('GATILHO_PORT') or 8470), timeout=3)"]
ENTRYPOINT ["gatilho"]
CMD ["serve"]
