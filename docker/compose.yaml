# Five nodes, one to a container, on made-up signals that never end. See docs/how-to/deploy.md.
x-container: &container
  image: ${DASF_IMAGE:-dasf}
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: {driver: json-file, options: {max-size: 1m}}

# A node is named after its host. Put your own program in the place of `sensor`.
x-node: &node
  <<: *container
  command: [bash, -c, "exec dasfd < <(/usr/local/libexec/dasf/sensor /srv/dasf/$$HOSTNAME.csv)"]
  restart: unless-stopped
  depends_on:
    setup: {condition: service_completed_successfully}
  volumes: ["shared:/srv/dasf:ro", "state:/var/lib/dasf"]

services:
  setup:
    <<: *container
    build:
      context: ..
      dockerfile: docker/Dockerfile
      args: {BASE: "${DASF_BASE:-debian:bookworm-slim}"}
    command: [/usr/local/libexec/dasf/setup, /srv/dasf]
    healthcheck: {disable: true}
    volumes: ["shared:/srv/dasf"]
  front: {<<: *node, hostname: front}
  left: {<<: *node, hostname: left}
  crown: {<<: *node, hostname: crown}
  right: {<<: *node, hostname: right}
  back: {<<: *node, hostname: back}

networks:
  default: {internal: true}

volumes:
  shared:   # the key and the signals
  state:    # checkpoints
