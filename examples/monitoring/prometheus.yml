global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: chromd
    static_configs:
      - targets: ["127.0.0.1:8080"]
    # Once chromd has users:
    # authorization:
    #   credentials_file: /etc/prometheus/chromd.token
    # With cert_file under [http]:
    # scheme: https
