# One Deployment for each route. They share a pod spec, which reads its route from the pod's label.
apiVersion: v1
kind: List
items:
  - apiVersion: apps/v1
    kind: Deployment
    metadata:
      name: worker-shell
    spec:
      selector:
        matchLabels: {app: worker, route: shell}
      template:
        metadata:
          labels: {app: worker, route: shell}
        spec: &worker
          automountServiceAccountToken: false
          enableServiceLinks: false
          securityContext: {runAsNonRoot: true}
          # The pod's first process then reaps what tasks orphan.
          shareProcessNamespace: true
          # SIGTERM lets running tasks finish. This is a little over their default timeout.
          terminationGracePeriodSeconds: 330
          containers:
            - name: worker
              image: skirret
              args: [worker, --executors, $(ROUTE)]
              envFrom:
                - configMapRef: {name: skirret}
                # The variables behind queues' secrets.
                - secretRef: {name: skirret-workers, optional: true}
              env:
                - name: ROUTE
                  valueFrom:
                    fieldRef: {fieldPath: "metadata.labels['route']"}
                - name: REDIS_PASSWORD
                  valueFrom:
                    secretKeyRef: {name: skirret, key: redis-password}
                - {name: SKIRRET_REDIS_URL, value: "redis://:$(REDIS_PASSWORD)@redis:6379/0"}
              securityContext:
                allowPrivilegeEscalation: false
                capabilities: {drop: [ALL]}
              resources:
                requests: {cpu: "1", memory: 1Gi}
              # No liveness probe: a worker waits out an outage of Redis by itself.
              readinessProbe:
                exec:
                  command: [python, -m, skirret.health, worker]
                periodSeconds: 60
                timeoutSeconds: 60

  - apiVersion: apps/v1
    kind: Deployment
    metadata:
      name: worker-http
    spec:
      selector:
        matchLabels: {app: worker, route: http}
      template:
        metadata:
          labels: {app: worker, route: http}
        spec: *worker

  - apiVersion: apps/v1
    kind: Deployment
    metadata:
      name: worker-hpc
    spec:
      selector:
        matchLabels: {app: worker, route: hpc}
      template:
        metadata:
          labels: {app: worker, route: hpc}
        spec: *worker

  - apiVersion: apps/v1
    kind: Deployment
    metadata:
      name: worker-tool
    spec:
      selector:
        matchLabels: {app: worker, route: tool}
      template:
        metadata:
          labels: {app: worker, route: tool}
        spec: *worker
