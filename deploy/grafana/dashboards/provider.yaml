apiVersion: 1
providers:
  - name: sunsoak
    options: {path: /etc/grafana/provisioning/dashboards}
