# See docs/how-to/fleet.md. The Secret `skirret` is yours to create.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: skirret
resources:
  - redis.yaml
  - api.yaml
  - coordinator.yaml
  - flower.yaml
  - workers.yaml
  - autoscaling.yaml
  # Runs containers and agents. Its Docker engine needs a privileged pod.
  # - engine-workers.yaml
images:
  - name: skirret
    newName: registry.example.com/skirret
    newTag: 0.1.0
configMapGenerator:
  - name: skirret
    literals:
      - SKIRRET_URL=http://api.skirret.svc.cluster.local:8080
      - SKIRRET_LOG_FORMAT=json
      - SKIRRET_CONCURRENCY=8
  - name: skirret-config
    literals:
      - "skirret.yaml=queues: []"
