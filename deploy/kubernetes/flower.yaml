apiVersion: v1
kind: Service
metadata:
  name: flower
  labels: {app: flower}
spec:
  selector: {app: flower}
  ports:
    - {name: http, port: 5555}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: flower
spec:
  replicas: 1
  selector:
    matchLabels: {app: flower}
  template:
    metadata:
      labels: {app: flower}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, fsGroup: 10001, fsGroupChangePolicy: OnRootMismatch}
      containers:
        - name: flower
          image: skirret
          args: [flower, --host, 0.0.0.0, --port, "5555"]
          envFrom:
            - configMapRef: {name: skirret}
          env:
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: {name: skirret, key: redis-password}
            - {name: SKIRRET_REDIS_URL, value: "redis://:$(REDIS_PASSWORD)@redis:6379/0"}
            - name: SKIRRET_API_KEY
              valueFrom:
                secretKeyRef: {name: skirret, key: api-key}
          resources:
            requests: {cpu: 50m, memory: 256Mi}
          readinessProbe:
            httpGet: {path: /healthcheck, port: 5555}
