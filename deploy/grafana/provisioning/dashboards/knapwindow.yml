apiVersion: 1
providers:
  - name: knapwindow
    type: file
    options:
      path: /etc/grafana/dashboards
