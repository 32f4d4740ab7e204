# Kafka, Redis and one worker on the sample catalog, for trying things out. See docs/containers.md.
x-leasestream: &leasestream
  image: ${LEASESTREAM_IMAGE:-leasestream:local}
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  kafka:
    image: ${KAFKA_IMAGE:-apache/kafka:4.1.1}
    restart: unless-stopped
    ports: ["127.0.0.1:${KAFKA_PORT:-9092}:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      CLUSTER_ID: bGVhc2VzdHJlYW0tZGVtbw
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: COMPOSE
      KAFKA_LISTENERS: HOST://0.0.0.0:9092,COMPOSE://0.0.0.0:19092,CONTROLLER://127.0.0.1:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:${KAFKA_PORT:-9092},COMPOSE://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,COMPOSE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    healthcheck:
      test: [CMD, bash, -c, ": < /dev/tcp/127.0.0.1/19092"]
      interval: 2s
      retries: 60

  redis:
    image: ${REDIS_IMAGE:-redis:7.4-bookworm}
    restart: unless-stopped
    command: [redis-server, --appendonly, "yes", --maxmemory-policy, noeviction, --protected-mode, "no"]
    ports: ["127.0.0.1:${REDIS_PORT:-6379}:6379"]
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 2s
      retries: 60

  worker:
    <<: *leasestream
    pull_policy: build
    build:
      context: .
      dockerfile: deploy/Dockerfile
      args:
        PYTHON_IMAGE: ${PYTHON_IMAGE:-python:3.11-slim-bookworm}
    restart: unless-stopped
    stop_grace_period: 60s
    # numba reads compiled kernels only from a folder that it could also write to. They are copied at each
    # start, since a volume would keep those of the first image after a rebuild.
    entrypoint:
      - sh
      - -c
      - cp -R /var/cache/leasestream/. "$$LEASESTREAM_CACHE_DIR" && exec leasestream "$$@"
      - leasestream
    command: [worker]
    depends_on:
      kafka: {condition: service_healthy}
      redis: {condition: service_healthy}
    environment:
      LEASESTREAM_CACHE_DIR: /tmp/kernels
      LEASESTREAM_CATALOG: /examples/catalog.yaml
      LEASESTREAM_KAFKA: kafka:19092
      LEASESTREAM_REDIS: redis://redis:6379/0
    ports: ["127.0.0.1:${HTTP_PORT:-8080}:8080"]
    volumes: ["./examples:/examples:ro"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/readyz')"]
      interval: 5s
      start_period: 120s

  traffic:
    <<: *leasestream
    pull_policy: never
    profiles: [traffic]
    init: true
    depends_on:
      worker: {condition: service_healthy}
    entrypoint: [sh, -c]
    command:
      - leasestream simulate --live 2 --catalog /examples/catalog.yaml | leasestream send - --kafka kafka:19092
    volumes: ["./examples:/examples:ro"]

volumes:
  kafka:
  redis:
