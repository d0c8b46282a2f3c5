import json
import os
import re
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import get_args

import httpx
import kubernetes_validate
import pytest
import yaml
from debian import program
from ports import free_port, until
from scenes import contract
from servers import gatilho

from gatilho.cli.settings import Settings
from gatilho.engine.partition.storage import AlertKind

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
RULES = yaml.safe_load((DEPLOY / "alerts.yaml").read_text())["groups"][0]["rules"]


@pytest.mark.parametrize("arguments", ["check rules alerts.yaml", "test rules alerts_test.yaml"])
def test_promtool_passes_the_rules(arguments):
    command = [program("promtool", "prometheus"), *arguments.split()]
    result = subprocess.run(command, cwd=DEPLOY, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


@contextmanager
def prometheus(folder, target, token):
    """On deploy/prometheus.yaml, with only the address, the token's file and the intervals changed."""
    config, address = yaml.safe_load((DEPLOY / "prometheus.yaml").read_text()), f"127.0.0.1:{free_port()}"
    config |= {"global": {"evaluation_interval": "1s"}, "rule_files": [str(DEPLOY / n) for n in config["rule_files"]]}
    (job,) = config["scrape_configs"]
    job |= {"scrape_interval": "1s", "static_configs": [{"targets": [target]}]}
    job["authorization"]["credentials_file"] = "token"
    (folder / "token").write_text(token)
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    options = [f"--web.listen-address={address}", "--config.file=prometheus.yml", "--storage.tsdb.path=series"]
    with (
        subprocess.Popen([program("prometheus", "prometheus"), *options], cwd=folder) as server,
        httpx.Client(base_url=f"http://{address}/api/v1", trust_env=False, timeout=60) as http,
    ):

        def ask(query):
            with suppress(httpx.TransportError, json.JSONDecodeError):  # It is still starting.
                return http.get("/query", params={"query": query}).json()["data"]["result"]

        try:
            yield ask
        finally:
            server.kill()


def test_prometheus_scrapes_a_worker_answers_every_grafana_query_and_fires_an_alert(worker, tmp_path, monkeypatch):
    (tmp_path / "cwd").mkdir()
    monkeypatch.chdir(tmp_path / "cwd")
    token = "a-token-that-operates"
    (tmp_path / "notices.toml").write_text(f'[[slack]]\nurl = "http://127.0.0.1:{free_port()}"')
    env = {"GATILHO_LOG_FORMAT": "json", "GATILHO_OPERATOR_TOKENS": token, "GATILHO_NOTICES": tmp_path / "notices.toml"}
    running = worker(env=env).start()
    running.http.headers["authorization"] = f"Bearer {token}"
    running.send(contract())
    running.http.put("/v1/feeds/fix", json={"kind": "fix", "state": "live", "price_age": 1}).raise_for_status()
    panels = json.loads((DEPLOY / "grafana.json").read_text())["panels"]
    queries = [re.sub(r"\$__\w+", "5m", target["expr"]) for panel in panels for target in panel["targets"]]
    in_rules = set(re.findall(r"\bgatilho_\w+", " ".join(rule["expr"] for rule in RULES)))
    with prometheus(tmp_path, running.url.removeprefix("http://"), token) as ask:

        def unanswered():
            return [query for query in (*queries, *in_rules) if not ask(query)]

        until(lambda: not unanswered(), unanswered)
        firing = 'ALERTS{alertname="GatilhoRejects", alertstate="firing"}'
        assert ask(firing) == []
        running.post("{broken")
        until(lambda: ask(firing), "the alert")
    assert all(json.loads(line)["level"] for line in running.log.splitlines())
    assert list(Path().iterdir()) == [], "in the image, the working folder is read-only"


@pytest.mark.parametrize("version", ["1.29", "1.35"])
def test_the_kubernetes_files_fit_the_published_schemas(version):
    manifests = list(yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text()))
    for manifest in manifests:
        kubernetes_validate.validate(manifest, version, strict=True)
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(
            manifests[1] | {"spec": manifests[1]["spec"] | {"replica": 1}}, version, strict=True
        )


def test_every_alert_has_its_section_in_the_runbook():
    sections = set(re.findall(r"^## (Gatilho\w+)", (ROOT / "docs/operating/runbook.md").read_text(), re.MULTILINE))
    assert sections == {rule["alert"] for rule in RULES}


def test_every_kind_of_alert_fires_a_rule():
    patterns = re.findall(r'kind=~?"(.+?)"', " ".join(rule["expr"] for rule in RULES))
    unwatched = [kind for kind in get_args(AlertKind) if not re.fullmatch("|".join(patterns), kind)]
    with_gauges = ["no_marks", "day_not_ended", "feed_down", "destination_down", "client_not_told", "notice_refused"]
    assert unwatched == [*with_gauges, "approval_needed"]  # A request for approval is no fault.


def test_the_manifests_name_real_settings_and_run_as_no_root():
    texts = {
        name: (DEPLOY / name).read_text()
        for name in ("Dockerfile", "compose.yaml", "kubernetes.yaml", "gatilho.service")
    }
    named = {name.lower() for text in texts.values() for name in re.findall(r"GATILHO_(\w+)", text)}
    assert named <= Settings.model_fields.keys()
    assert set(yaml.safe_load(texts["compose.yaml"])["services"]) == {"kafka", "redis", "worker-1", "worker-2"}
    (deployment,) = [each for each in yaml.safe_load_all(texts["kubernetes.yaml"]) if each["kind"] == "Deployment"]
    user = deployment["spec"]["template"]["spec"]["securityContext"]["runAsUser"]
    assert user > 0 and f"\nUSER {user}\n" in texts["Dockerfile"]
    assert deployment["spec"]["strategy"] == {"type": "Recreate"}, "two releases must never run together"


def test_the_images_health_check_goes_through_no_proxy(monitor):
    (command,) = re.findall(r"^HEALTHCHECK CMD (.+)", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)
    check, nowhere = [sys.executable, *json.loads(command)[1:]], free_port()
    for port, status in ((monitor.port, 0), (nowhere, 1)):
        env = {"GATILHO_PORT": str(port), "HTTP_PROXY": f"http://127.0.0.1:{nowhere}"}
        assert subprocess.run(check, env=env, capture_output=True).returncode == status


@pytest.mark.skipif(os.geteuid(), reason="Only root can give a file to another account")
def test_what_root_makes_in_the_services_folder_is_the_services(tmp_path, redis):
    os.chown(tmp_path, 61_234, 61_234)
    assert gatilho("users", "add", "desk", "--role", "operator", "--data-dir", tmp_path).returncode == 0
    assert gatilho("doctor", "--data-dir", tmp_path).returncode == 0
    assert {path.stat().st_uid for path in tmp_path.rglob("*")} == {61_234}
    os.chown(tmp_path / "users.json", 0, 0)
    assert (
        "The data folder's owner cannot read" in gatilho("doctor", "--data-dir", tmp_path, "--redis", redis.url).stdout
    )
