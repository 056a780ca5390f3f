parameters: {baseline: 94, ea_ev: 0.3, n_uv: 0.75}
life: 25 year
spread: {rate: 0.12, baseline: 0.3}
noise: 0.1
