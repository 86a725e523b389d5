# Redis, SeaweedFS for S3, the scheduler and two workers on one host. See docs/operations.md.
name: fleetrel

x-confined: &confined
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  user: "10001:10001"

x-image: &image
  image: fleetrel:0.2.0
  pull_policy: never

x-seaweedfs: &seaweedfs
  image: chrislusf/seaweedfs:4.18

x-variables: &variables
  FLEETREL_BROKER: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
  FLEETREL_LOG_FORMAT: json
  AWS_ENDPOINT_URL: http://s3:9000
  AWS_REGION: us-east-1
  AWS_ACCESS_KEY_ID: fleetrel
  AWS_SECRET_ACCESS_KEY: ${S3_PASSWORD:?set it in .env}

x-fleetrel: &fleetrel
  <<: [*confined, *image]
  init: true
  stop_grace_period: 60s
  depends_on:
    redis: { condition: service_healthy }
    bucket: { condition: service_completed_successfully }

services:
  # Builds the image. A new volume takes its owner from the image's folder, so SeaweedFS needs no root.
  prepare:
    <<: [*confined, *image]
    build: { context: ../.., dockerfile: deploy/Dockerfile }
    restart: "no"
    entrypoint: [mkdir, -p, /var/lib/fleetrel/objects]
    volumes: ["seaweedfs:/var/lib/fleetrel"]

  # It saves nothing: a run's state is in the bucket.
  redis:
    <<: *confined
    image: redis:8-alpine
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    command: [sh, -c, 'exec redis-server --save "" --requirepass "$$REDISCLI_AUTH"']
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s

  # Only its S3 gateway asks for a key, so its other parts listen inside the container alone.
  s3:
    <<: [*confined, *seaweedfs]
    entrypoint: [weed]
    command:
      - server
      - -dir=/seaweedfs/objects
      - -ip=127.0.0.1
      - -master.telemetry=false
      - -master.volumeSizeLimitMB=1024
      - -volume.max=0
      - -s3
      - -s3.ip.bind=0.0.0.0
      - -s3.port=9000
      - -s3.port.iceberg=0
      - -s3.iam=false
    environment:
      AWS_ACCESS_KEY_ID: fleetrel
      AWS_SECRET_ACCESS_KEY: ${S3_PASSWORD:?set it in .env}
    ports: ["127.0.0.1:9000:9000"]
    volumes: ["seaweedfs:/seaweedfs"]
    stop_grace_period: 60s
    depends_on:
      prepare: { condition: service_completed_successfully }
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9000/healthz"]
      interval: 5s
      start_period: 60s

  # Makes the bucket, unless it is there, and waits out the 15 s after a start in which SeaweedFS takes no new data.
  bucket:
    <<: [*confined, *seaweedfs]
    restart: "no"
    network_mode: service:s3
    entrypoint:
      - sh
      - -c
      - |
        ask() { echo "$$1" | weed shell -master=127.0.0.1:9333; }
        ask s3.bucket.list | grep -qw fleet || ask "s3.bucket.create -name fleet"
        until wget -q -O - "http://127.0.0.1:9333/dir/assign?collection=fleet" | grep -q '"fid"'; do sleep 1; done
    depends_on:
      s3: { condition: service_healthy }

  scheduler:
    <<: *fleetrel
    command: [schedule, /fleet/fleet.toml]
    environment:
      <<: *variables
      FLEETREL_OUT: s3://fleet/results
      FLEETREL_METRICS_FILE: /var/lib/fleetrel/fleetrel.prom
      FLEETREL_WEBHOOK: ${WEBHOOK:-}
      FLEETREL_NOTIFY: ${NOTIFY:-}
    volumes:
      - ${FLEET_FOLDER:?set it in .env}:/fleet:ro
      - metrics:/var/lib/fleetrel

  worker:
    <<: *fleetrel
    command: [worker, --store, s3://fleet/results, --inputs, /fleet, --inputs, s3://fleet/inputs, --concurrency, "1"]
    environment: *variables
    volumes:
      - ${FLEET_FOLDER:?set it in .env}:/fleet:ro
    deploy:
      replicas: ${WORKERS:-2}

  metrics:
    <<: *confined
    image: prom/node-exporter:v1.8.2
    command: [--collector.disable-defaults, --collector.textfile, --collector.textfile.directory=/metrics]
    ports: ["127.0.0.1:9100:9100"]
    volumes: ["metrics:/metrics:ro"]
    depends_on: [scheduler]

volumes:
  seaweedfs:
  metrics:
