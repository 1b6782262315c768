# Needs KEDA and the Prometheus Operator. The backlog lives in the store, and Celery's lists hold only a
# small window of it, so workers scale on the API's metric: one more pod for each 8 ready tasks.
# Every API replica reports the same figure, hence `max`.
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: api
spec:
  selector:
    matchLabels: {app: api}
  endpoints:
    - port: http
      path: /metrics
      interval: 15s
      authorization:
        credentials: {name: skirret-monitor, key: key}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: worker-shell
spec:
  scaleTargetRef: {name: worker-shell}
  minReplicaCount: 1
  maxReplicaCount: 20
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus-operated.monitoring.svc:9090
        query: max(skirret_route_depth{route="skirret.shell"})
        threshold: "8"
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: worker-http
spec:
  scaleTargetRef: {name: worker-http}
  minReplicaCount: 1
  maxReplicaCount: 10
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus-operated.monitoring.svc:9090
        query: max(skirret_route_depth{route="skirret.http"})
        threshold: "8"
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: worker-hpc
spec:
  scaleTargetRef: {name: worker-hpc}
  minReplicaCount: 1
  maxReplicaCount: 3
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus-operated.monitoring.svc:9090
        query: max(skirret_route_depth{route="skirret.hpc"})
        threshold: "8"
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: worker-tool
spec:
  scaleTargetRef: {name: worker-tool}
  minReplicaCount: 1
  maxReplicaCount: 10
  triggers:
    - type: prometheus
      metadata:
        serverAddress: http://prometheus-operated.monitoring.svc:9090
        query: max(skirret_route_depth{route="skirret.tool"})
        threshold: "8"
