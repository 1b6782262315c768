# A Skirret fleet on one Docker host. See docs/how-to/fleet.md.
#
#   printf 'SKIRRET_API_KEY=%s\nREDIS_PASSWORD=%s\n' "$(openssl rand -hex 24)" "$(openssl rand -hex 24)" > .env
#   docker compose up --detach --wait --scale worker-shell=3
name: skirret

x-environment: &environment
  SKIRRET_REDIS_URL: redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD in .env}@redis:6379/0
  SKIRRET_URL: http://api:8080
  SKIRRET_PUBLIC_URL: ${SKIRRET_PUBLIC_URL:-http://api:8080}
  SKIRRET_DATA_DIR: /var/lib/skirret
  SKIRRET_LOG_FORMAT: json

# Only the API and Flower hold the admin key.
x-admin-environment: &admin-environment
  <<: *environment
  SKIRRET_API_KEY: ${SKIRRET_API_KEY:?set SKIRRET_API_KEY in .env}

x-health: &health
  interval: 30s
  # A check starts Python, which takes its turn with the tasks on a busy host.
  timeout: 60s
  start_period: 60s

x-part: &part
  build:
    context: .
    dockerfile: deploy/Dockerfile
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment: *environment
  depends_on:
    redis: {condition: service_healthy}

x-worker: &worker
  <<: *part
  # The variables behind queues' secrets.
  env_file:
    - {path: workers.env, required: false}
  # SIGTERM lets running tasks finish. This is a little over their default timeout.
  stop_grace_period: 330s
  depends_on:
    api: {condition: service_healthy}
  healthcheck:
    <<: *health
    test: [CMD, python, -m, skirret.health, worker]

# These start tasks' containers on the host's engine, beside themselves.
x-engine-worker: &engine-worker
  <<: *worker
  environment:
    <<: *environment
    DOCKER_HOST: unix:///run/engine.sock
    SKIRRET_CONTAINER_NETWORKS: ${SKIRRET_CONTAINER_NETWORKS:-skirret-tasks,none}
  group_add: ["${ENGINE_GID:-0}"]
  volumes:
    - ${ENGINE_SOCKET:-/var/run/docker.sock}:/run/engine.sock

services:
  redis:
    image: docker.io/library/redis:7.4-alpine
    restart: unless-stopped
    command:
      - redis-server
      - --bind
      - 0.0.0.0
      - --port
      - "6379"
      - --requirepass
      - ${REDIS_PASSWORD:?set REDIS_PASSWORD in .env}
      - --dir
      - /data
      - --appendonly
      - "yes"
      - --appendfsync
      - ${REDIS_FSYNC:-everysec}
      - --maxmemory
      - ${REDIS_MAXMEMORY:-2gb}
      - --maxmemory-policy
      - noeviction
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set REDIS_PASSWORD in .env}
    volumes:
      - store:/data
    healthcheck:
      <<: *health
      interval: 5s
      test: [CMD-SHELL, "redis-cli -p 6379 ping | grep -q PONG"]

  api:
    <<: *part
    command: [api, --host, 0.0.0.0, --port, "8080"]
    environment:
      <<: *admin-environment
      SKIRRET_CONFIG: /etc/skirret/skirret.yaml
    ports:
      - ${LISTEN_ADDRESS:-127.0.0.1}:8080:8080
    networks: [default, tasks]
    volumes:
      - files:/var/lib/skirret
      - ./deploy/skirret.yaml:/etc/skirret/skirret.yaml:ro
    healthcheck:
      <<: *health
      interval: 10s
      test: [CMD, curl, -fsS, "http://127.0.0.1:8080/readyz"]

  coordinator:
    <<: *part
    command: [coordinator]
    healthcheck:
      <<: *health
      test: [CMD, python, -m, skirret.health, coordinator]

  worker-shell:
    <<: *worker
    command: [worker, --executors, shell]

  worker-http:
    <<: *worker
    command: [worker, --executors, http]

  worker-hpc:
    <<: *worker
    command: [worker, --executors, hpc]

  worker-tool:
    <<: *worker
    command: [worker, --executors, tool]

  worker-container:
    <<: *engine-worker
    command: [worker, --executors, container]

  worker-agent:
    <<: *engine-worker
    command: [worker, --executors, agent]

  flower:
    <<: *part
    command: [flower, --host, 0.0.0.0, --port, "5555"]
    environment: *admin-environment
    ports:
      - ${LISTEN_ADDRESS:-127.0.0.1}:5555:5555
    healthcheck:
      <<: *health
      test: [CMD, curl, -fsS, "http://127.0.0.1:5555/healthcheck"]

networks:
  # Tasks' containers join this one. It reaches the API, and not Redis.
  tasks:
    name: skirret-tasks

volumes:
  store:
  files:
