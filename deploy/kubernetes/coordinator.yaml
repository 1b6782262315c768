apiVersion: apps/v1
kind: Deployment
metadata:
  name: coordinator
spec:
  # Two are safe, and timers go on while one is moved.
  replicas: 2
  selector:
    matchLabels: {app: coordinator}
  template:
    metadata:
      labels: {app: coordinator}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, fsGroup: 10001, fsGroupChangePolicy: OnRootMismatch}
      containers:
        - name: coordinator
          image: skirret
          args: [coordinator]
          envFrom:
            - configMapRef: {name: skirret}
          env:
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: {name: skirret, key: redis-password}
            - {name: SKIRRET_REDIS_URL, value: "redis://:$(REDIS_PASSWORD)@redis:6379/0"}
          resources:
            requests: {cpu: 100m, memory: 256Mi}
          readinessProbe:
            exec:
              command: [python, -m, skirret.health, coordinator]
            periodSeconds: 60
            timeoutSeconds: 60
