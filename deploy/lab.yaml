# The station of compose.yaml. Add your instruments and rigs: `sunsoak init` writes examples.
station: optics-lab
timezone: UTC
web: {host: 0.0.0.0, port: 8750, names: [localhost]}
influxdb: {url: "http://influxdb:8086", org: lab, bucket: sunsoak, token: {env: INFLUX_TOKEN}}
mqtt: {host: mosquitto, username: sunsoak, password: {env: MQTT_PASSWORD}}
