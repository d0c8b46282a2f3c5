rule_files: [alerts.yaml]

scrape_configs:
  - job_name: gatilho
    scrape_interval: 15s
    authorization:
      credentials_file: /etc/prometheus/gatilho-read-token
    static_configs:
      - targets: ["worker-1:8470", "worker-2:8470"]
