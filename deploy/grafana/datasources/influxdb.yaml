apiVersion: 1
datasources:
  - name: sunsoak
    uid: sunsoak
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    isDefault: true
    jsonData: {dbName: sunsoak, httpHeaderName1: Authorization}
    secureJsonData: {httpHeaderValue1: "Token ${INFLUX_TOKEN}"}
