parameters: {baseline: 250, m_temperature: 2.3}
life: 10 year
spread: {rate: 0.12, baseline: 2}
noise: 0.25
