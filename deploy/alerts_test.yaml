# promtool test rules deploy/alerts_test.yaml. Time starts on a Thursday at 00:00 UTC.
rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - { series: gatilho_feed_age_seconds, values: 0+60x1000 }
      - { series: 'gatilho_ready{instance="a"}', values: 1x10 0x10 }
      - { series: 'gatilho_outbox_depth{partition="0"}', values: 5 0 5 0 5 0 5x10 }
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 5m
        exp_samples: []
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - { labels: '{alertname="GatilhoDown"}', value: 1 }
          - { labels: '{alertname="GatilhoOutboxStuck"}', value: 1 }
      - expr: count(ALERTS{alertname="GatilhoFeedSilent", alertstate="firing"})
        eval_time: 13h
        exp_samples: []
      - expr: count(ALERTS{alertname="GatilhoFeedSilent", alertstate="firing"})
        eval_time: 15h
        exp_samples: [{ labels: "{}", value: 1 }]
  - interval: 1m
    input_series:
      - { series: 'gatilho_ready{instance="a"}', values: 1x200 }
      - { series: 'gatilho_doubted_contracts{partition="0"}', values: 0x9 2x190 }
      - { series: 'gatilho_cash_held_reais{partition="0"}', values: 0x9 7000x190 }
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 1h
        exp_samples: [{ labels: '{alertname="GatilhoDoubts"}', value: 1 }]
      - expr: count(ALERTS{alertname="GatilhoCashHeld", alertstate="firing"})
        eval_time: 3h
        exp_samples: [{ labels: "{}", value: 1 }]
  - interval: 1m
    input_series:
      - { series: 'gatilho_ready{instance="a"}', values: 1x20 }
      - { series: 'gatilho_feed_up{feed="fix"}', values: 1 0 0 1x6 0x10 }
    promql_expr_test:
      - expr: count by (feed) (ALERTS{alertstate="firing"})
        eval_time: 9m
        exp_samples: []
      - expr: count by (feed) (ALERTS{alertstate="firing"})
        eval_time: 18m
        exp_samples: [{ labels: '{feed="fix"}', value: 1 }]
  - name: one worker of two dies, in a fixed list of targets
    interval: 1m
    input_series:
      - { series: 'gatilho_ready{instance="a"}', values: 1x200 }
      - { series: 'gatilho_ready{instance="b"}', values: 1x10 stale }
      - { series: 'up{job="gatilho", instance="b"}', values: 1x10 0x190 }
    promql_expr_test:
      - { expr: 'count(ALERTS{alertstate="firing"})', eval_time: 10m, exp_samples: [] }
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples: [{ labels: '{alertname="GatilhoWorkerGone", instance="b"}', value: 1 }]
      - { expr: 'count(ALERTS{alertstate="firing"})', eval_time: 3h, exp_samples: [{ labels: "{}", value: 1 }] }
  - name: one worker of two leaves a discovered list, and another takes its place
    interval: 1m
    input_series:
      - { series: 'gatilho_ready{instance="a"}', values: 1x40 }
      - { series: 'gatilho_ready{instance="b"}', values: 1x10 stale }
      - { series: 'gatilho_ready{instance="c"}', values: _x20 1x20 }
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples: [{ labels: '{alertname="GatilhoWorkerGone"}', value: 1 }]
      - { expr: 'count(ALERTS{alertstate="firing"})', eval_time: 25m, exp_samples: [] }
