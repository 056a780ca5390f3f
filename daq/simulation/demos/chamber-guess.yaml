parameters: {baseline: 100, ea_ev: 0.6, c_humidity: 0.02, n_so2: 0.3}
life: 15 year
spread: {rate: 0.12, baseline: 1}
noise: 0.1
