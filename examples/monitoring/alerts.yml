# Alert rules for the job `chromd`. Set the thresholds and delays to suit your lab.
groups:
  - name: chromd
    rules:
      - alert: ChromdDown
        expr: up{job="chromd"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "chromd at {{ $labels.instance }} does not answer, or its token has expired"
      - alert: ChromdNotStoring
        expr: chromd_storing == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "chromd at {{ $labels.instance }} cannot store what it acquires"
      - alert: ChromdAlarm
        expr: chromd_alarm_acknowledged == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Nobody has acknowledged the alarm {{ $labels.alarm }} at {{ $labels.instance }}"
      - alert: ChromdDiskFilling
        expr: predict_linear(chromd_disk_free_bytes[6h], 3 * 86400) < 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "The disk of {{ $labels.instance }} will be full within three days"
      - alert: ChromdBrokerLost
        expr: chromd_broker_connected == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has no broker; its results wait on disk"
      - alert: ChromdBacklog
        expr: chromd_backlog_messages > 1000
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Events and results pile up at {{ $labels.instance }}"
      - alert: ChromdNotArchiving
        expr: chromd_unarchived_runs > 0
        for: 6h
        labels: {severity: warning}
        annotations:
          summary: "Runs of {{ $labels.instance }} have not reached the central archive for hours"
      - alert: ChromdInstrumentError
        expr: chromd_instrument_state{state="error"} == 1
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instrument }} is in error"
      - alert: ChromdDeviceLost
        expr: chromd_device_connected == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.device }} of {{ $labels.instrument }} does not answer"
      - alert: ChromdNoSamples
        expr: >-
          rate(chromd_samples_total[2m]) == 0
          and on (instance, instrument) chromd_instrument_state{state="running"} == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instrument }} is running, but {{ $labels.channel }} gives no samples"
      - alert: ChromdGaps
        expr: increase(chromd_gaps_total[30m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A run of {{ $labels.instrument }} has gaps"
      # A run that a crash cut short is counted before the first scrape, where increase misses it.
      - alert: ChromdRunInterrupted
        expr: >-
          increase(chromd_runs_total{state="interrupted"}[30m]) > 0
          or (chromd_runs_total{state="interrupted"} > 0
          and on (instance) time() - process_start_time_seconds{job="chromd"} < 1800)
        labels: {severity: warning}
        annotations:
          summary: "A run of {{ $labels.instrument }} was interrupted"
      - alert: ChromdLimitFailed
        expr: increase(chromd_verdicts_total{verdict="fail"}[30m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "A result of {{ $labels.instrument }} has failed a limit"
      - alert: ChromdLimitNotEvaluated
        expr: increase(chromd_verdicts_total{verdict="not_evaluated"}[30m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A limit of {{ $labels.instrument }} could not be checked, as when a peak is missing"
      - alert: ChromdSequencePaused
        expr: chromd_sequence_paused == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The sequence of {{ $labels.instrument }} is paused"
      - alert: ChromdMemory
        expr: process_resident_memory_bytes{job="chromd"} > 1e9
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "chromd at {{ $labels.instance }} holds more than 1 GB"
