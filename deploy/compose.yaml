# A simulated skid, the service, Prometheus and Grafana. Every port is on the host's loopback.
#   docker compose -f deploy/compose.yaml run --build --rm --no-deps edge-mlu commission /etc/edge-mlu/station.toml
#   docker compose -f deploy/compose.yaml up --build
name: edge-mlu

x-confined: &confined
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local # rotates, where the default grows without end

services:
  simulator:
    <<: *confined
    build: ..
    command: [simulate, /etc/edge-mlu/scenario.toml]
    volumes:
      - ./compose:/etc/edge-mlu:ro
    healthcheck:
      disable: true

  edge-mlu:
    <<: *confined
    build: ..
    depends_on: [simulator]
    stop_grace_period: 1m
    volumes:
      # The folder, as a mount of the file would not see an editor's new copy of it.
      - ./compose:/etc/edge-mlu:ro
      - records:/var/lib/edge-mlu
    ports:
      - 127.0.0.1:4840:4840
      - 127.0.0.1:5502:5502
      - 127.0.0.1:9464:9464

  prometheus:
    <<: *confined
    image: prom/prometheus:v3.5.0
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    ports:
      - 127.0.0.1:9090:9090

  grafana:
    <<: *confined
    image: grafana/grafana:12.1.0
    depends_on: [prometheus]
    environment:
      # Anyone on this host may look. Nobody may log in, so no default password is exposed.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_AUTH_BASIC_ENABLED: "false"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports:
      - 127.0.0.1:3000:3000

volumes:
  records:
  prometheus:
  grafana:
