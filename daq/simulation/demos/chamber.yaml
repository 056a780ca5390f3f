# Cells under humidity and SO2 at three rising temperatures. The chamber sweeps each one in place.
name: gas-steps
conditions:
  - name: wet-sour
    rig: chamber-1
    specimens: [A1, A2, A3, A4, A5, A6]
    steps:
      - &measure {measure: power, at: {temperature: 25 degC}}
      - repeat: 2
        steps: [{hold: {temperature: 72 degC, humidity: 95 %, so2: 50 ppb}, until: 96 h}, *measure]
      - repeat: 2
        steps: [{hold: {temperature: 86 degC, humidity: 95 %, so2: 50 ppb}, until: 72 h}, *measure]
      - repeat: 2
        steps: [{hold: {temperature: 95 degC, humidity: 95 %, so2: 50 ppb}, until: 48 h}, *measure]
  - name: wet-clean
    rig: chamber-1
    specimens: [B1, B2, B3, B4, B5, B6]
    steps:
      - *measure
      - repeat: 2
        steps: [{hold: {temperature: 72 degC, humidity: 95 %, so2: 5 ppb}, until: 96 h}, *measure]
      - repeat: 2
        steps: [{hold: {temperature: 86 degC, humidity: 95 %, so2: 5 ppb}, until: 72 h}, *measure]
      - repeat: 2
        steps: [{hold: {temperature: 95 degC, humidity: 95 %, so2: 5 ppb}, until: 48 h}, *measure]
  - name: dry-sour
    rig: chamber-1
    specimens: [C1, C2, C3, C4, C5, C6]
    steps:
      - *measure
      - repeat: 2
        steps: [{hold: {temperature: 72 degC, humidity: 60 %, so2: 50 ppb}, until: 96 h}, *measure]
      - repeat: 2
        steps: [{hold: {temperature: 86 degC, humidity: 60 %, so2: 50 ppb}, until: 72 h}, *measure]
      - repeat: 2
        steps: [{hold: {temperature: 95 degC, humidity: 60 %, so2: 50 ppb}, until: 48 h}, *measure]

properties:
  power:
    stresses: {temperature: arrhenius, humidity: exponential, so2: power}
    fails_at_loss: 20 %
    use: {temperature: 35 degC, humidity: 45 %, so2: 2 ppb}
