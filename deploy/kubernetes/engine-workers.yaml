# Workers for containers and agents, each with a Docker engine of its own as a sidecar.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: worker-engine
spec:
  selector:
    matchLabels: {app: worker, route: engine}
  template:
    metadata:
      labels: {app: worker, route: engine}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 330
      initContainers:
        # As a sidecar, it starts before the worker and stops after it.
        - name: engine
          restartPolicy: Always
          image: docker.io/library/docker:28-dind
          args: [dockerd, --host=unix:///run/engine/docker.sock, --group=10001]
          securityContext: {privileged: true}
          startupProbe:
            exec:
              command: [docker, --host=unix:///run/engine/docker.sock, version]
            periodSeconds: 2
            failureThreshold: 60
          resources:
            requests: {cpu: "2", memory: 4Gi}
          volumeMounts:
            - {name: socket, mountPath: /run/engine}
            - {name: images, mountPath: /var/lib/docker}
      containers:
        - name: worker
          image: skirret
          args: [worker, --executors, "container,agent"]
          envFrom:
            - configMapRef: {name: skirret}
            - secretRef: {name: skirret-workers, optional: true}
          env:
            - {name: DOCKER_HOST, value: "unix:///run/engine/docker.sock"}
            - name: REDIS_PASSWORD
              valueFrom:
                secretKeyRef: {name: skirret, key: redis-password}
            - {name: SKIRRET_REDIS_URL, value: "redis://:$(REDIS_PASSWORD)@redis:6379/0"}
          securityContext: {runAsNonRoot: true, allowPrivilegeEscalation: false}
          resources:
            requests: {cpu: 250m, memory: 1Gi}
          readinessProbe:
            exec:
              command: [python, -m, skirret.health, worker]
            periodSeconds: 60
            timeoutSeconds: 60
          volumeMounts:
            - {name: socket, mountPath: /run/engine}
      volumes:
        - {name: socket, emptyDir: {}}
        - {name: images, emptyDir: {}}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: worker-engine
spec:
  scaleTargetRef: {name: worker-engine}
  minReplicaCount: 1
  maxReplicaCount: 10
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus-operated.monitoring.svc:9090
        query: >-
          (max(skirret_route_depth{route="skirret.container"}) or vector(0))
          + (max(skirret_route_depth{route="skirret.agent"}) or vector(0))
        threshold: "8"
