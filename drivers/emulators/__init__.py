"""Instruments in software: real wire protocols with physics behind them."""
