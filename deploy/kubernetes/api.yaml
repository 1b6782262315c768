apiVersion: v1
kind: Service
metadata:
  name: api
  labels: {app: api}
spec:
  selector: {app: api}
  ports:
    - {name: http, port: 8080}
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: files
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: {storage: 50Gi}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: api
spec:
  # For more replicas, set SKIRRET_FILE_STORE to an s3:// URL and drop the volume.
  replicas: 1
  strategy: {type: Recreate}
  selector:
    matchLabels: {app: api}
  template:
    metadata:
      labels: {app: api}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext: {runAsNonRoot: true, fsGroup: 10001, fsGroupChangePolicy: OnRootMismatch}
      containers:
        - name: api
          image: skirret
          args: [api, --host, 0.0.0.0, --port, "8080", --config, /etc/skirret/skirret.yaml]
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
            requests: {cpu: 500m, memory: 512Mi}
          # Both use /healthz: while Redis is away, clients should get the API's 503 and its cause.
          readinessProbe:
            httpGet: {path: /healthz, port: 8080}
          livenessProbe:
            httpGet: {path: /healthz, port: 8080}
            initialDelaySeconds: 60
            timeoutSeconds: 10
          volumeMounts:
            - {name: files, mountPath: /var/lib/skirret}
            - {name: config, mountPath: /etc/skirret}
      volumes:
        - name: files
          persistentVolumeClaim: {claimName: files}
        - name: config
          configMap: {name: skirret-config}
