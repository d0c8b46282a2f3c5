# The workers alone. Kafka and Redis are yours to run. First make the secret:
#   kubectl create secret generic gatilho --from-literal=GATILHO_REDIS=redis://:PASSWORD@redis:6379 \
#     --from-literal=GATILHO_OPERATOR_TOKENS=... --from-literal=GATILHO_READ_TOKENS=...
apiVersion: v1
kind: ConfigMap
metadata:
  name: gatilho
data:
  GATILHO_KAFKA: kafka:9092
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: gatilho
spec:
  replicas: 2
  # Two releases must never run together, so every old worker stops before a new one starts.
  strategy: { type: Recreate }
  selector:
    matchLabels: { app: gatilho }
  template:
    metadata:
      labels: { app: gatilho }
    spec:
      # Or Kubernetes would set GATILHO_PORT to the address of the Service below.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 45
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: worker
          image: gatilho:0.1.0
          envFrom:
            - configMapRef: { name: gatilho }
            - secretRef: { name: gatilho }
          ports:
            - { name: http, containerPort: 8470 }
          startupProbe:
            httpGet: { path: /livez, port: http }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /livez, port: http }
            timeoutSeconds: 10
            failureThreshold: 12
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            timeoutSeconds: 5
          resources:
            requests: { cpu: "1", memory: 1Gi }
            limits: { memory: 3Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - { name: data, emptyDir: {} }
        - { name: tmp, emptyDir: {} }
---
apiVersion: v1
kind: Service
metadata:
  name: gatilho
spec:
  selector: { app: gatilho }
  # Each worker has its own index for the dashboard, so a browser keeps to one.
  sessionAffinity: ClientIP
  ports:
    - { name: http, port: 8470, targetPort: http }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: gatilho
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: gatilho }
