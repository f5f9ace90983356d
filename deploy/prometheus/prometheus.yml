global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # The alerts and the dashboard select this job name. List every replica: each reports its own partitions.
  - job_name: knapwindow
    static_configs:
      - targets: ["knapwindow:8000"]
