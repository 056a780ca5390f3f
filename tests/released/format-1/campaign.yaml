name: test
conditions:
  - name: c
    rig: chamber-1
    specimens: [A, B, C, D]
    measure_every: 20 min
    steps:
      - hold: {temperature: 30 degC}
        until: 100 min
      - hold: {temperature: 30 degC, humidity: 50 %, so2: 50 ppb}
        until: 40 min
specimens: {A: {lot: L1}}
properties:
  power: {stresses: {}}
