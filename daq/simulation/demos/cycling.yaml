# Modules cycled over three swings, and flashed on a bench after every 6 cycles.
name: three-swings
conditions:
  - name: wide
    rig: chamber-1
    specimens: [W1, W2, W3, W4, W5, W6]
    steps:
      - &measure {measure: power}
      - repeat: 5
        steps:
          - cycle: {temperature: [-40 degC, 85 degC]}
            rate: 100 K/h
            dwell: 10 min
            within: {temperature: 8 K}
            until: 6 cycles
          - *measure
  - name: middle
    rig: chamber-1
    specimens: [M1, M2, M3, M4, M5, M6]
    steps:
      - *measure
      - repeat: 5
        steps:
          - cycle: {temperature: [-5 degC, 85 degC]}
            rate: 100 K/h
            dwell: 10 min
            within: {temperature: 8 K}
            until: 6 cycles
          - *measure
  - name: narrow
    rig: chamber-1
    specimens: [N1, N2, N3, N4, N5, N6]
    steps:
      - *measure
      - repeat: 5
        steps:
          - cycle: {temperature: [25 degC, 85 degC]}
            rate: 100 K/h
            dwell: 10 min
            within: {temperature: 8 K}
            until: 6 cycles
          - *measure

properties:
  power:
    stresses: {temperature: cycling}
    fails_at_loss: 20 %
    use: {temperature: 25 degC, swing: 30 K, cycles_per_day: 1}
