# One station with InfluxDB, Mosquitto and Grafana. Nothing has a default password: each ${...:?}
# must be set, in the environment or in deploy/.env. Ports are published on loopback only.
name: sunsoak

services:
  sunsoak:
    build: {context: .., dockerfile: deploy/Dockerfile}
    restart: unless-stopped
    init: true
    stop_grace_period: 60s   # time to make the rigs safe, and read that back
    environment:
      INFLUX_TOKEN: ${INFLUX_TOKEN:?}
      MQTT_PASSWORD: ${MQTT_PASSWORD:?}
    ports: ["127.0.0.1:8750:8750"]
    volumes:
      - ./lab.yaml:/station/lab.yaml:ro
      - station:/station/data
    # devices: [/dev/ttyUSB0]

  influxdb:
    image: influxdb:2.7
    restart: unless-stopped
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_ORG: lab
      DOCKER_INFLUXDB_INIT_BUCKET: sunsoak
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_PASSWORD:?}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUX_TOKEN:?}
    ports: ["127.0.0.1:8086:8086"]
    volumes:
      - influxdb:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2

  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:?}
    command:
      - sh
      - -ec
      - |
        rm -f /tmp/passwords
        mosquitto_passwd -b -c /tmp/passwords sunsoak "$$MQTT_PASSWORD"
        chown mosquitto:mosquitto /tmp/passwords
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - mosquitto:/mosquitto/data

  grafana:
    image: grafana/grafana:11.6.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      INFLUX_TOKEN: ${INFLUX_TOKEN:?}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana:/etc/grafana/provisioning:ro
      - grafana:/var/lib/grafana

volumes: {station: {}, influxdb: {}, influxdb-config: {}, mosquitto: {}, grafana: {}}
