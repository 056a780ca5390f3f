"""The emulated lab, with the faults that are in force and the truth behind them."""

import random
from functools import partial

from drivers.emulators.emulator import Fault

FAULTS = (
    *("force", "stick", "spike", "freeze", "break", "zero", "link", "deafen"),
    *("power cut", "self-stop", "clock", "fill disk", "seize"),
)
_SUN_NOISE_W_M2 = 0.05
_LAST_READ_FUNCTION = 4  # of Modbus
_GUSTS_M_S = 0.4
_AIR_NOISE_K = 0.1  # A lab may give a chamber `frozen_after` only if its display shows noise.


class Bench:
    """A world's instruments, in which any number of faults can overlap."""

    def __init__(self, world, shape, seed):
        self.world, self.shape = world, shape
        self.faults = []
        self.on_change = lambda: None
        self._said = {}  # by each sensor, when it was last read
        self._forced = set()
        self.writes = []  # to a lab that is only watched
        self._random = random.Random(seed)
        self._has_sun = any(rig.having("concentration") for rig in shape.rigs)
        self._outputs = [output for rig in shape.rigs for output in rig.outputs]
        self._outputs += shape.in_no_rig
        self._channels = sorted({channel for rig in shape.rigs for channel in rig.channels})
        if "oven.humidity" in self._channels:
            self._channels += [f"oven.{name}" for name in ("humidity_on", "humidity_setpoint")]
            self._channels.append("oven.temperature_setpoint")
        for name, emulator in world.emulators.items():
            emulator.sense = partial(self._sense, name, emulator.sense)
            emulator.is_broken = partial(self._is_broken, name)
            if name in ("meter", "gas") or name.startswith("oven"):
                emulator.answer = partial(self._answer, emulator.answer)
        if any(rig.dial for rig in shape.rigs):
            signals = world.emulators["io"].physics
            self._accept = signals.set
            signals.set = self._set
        if any(rig.is_watched for rig in shape.rigs):
            oven = world.emulators["oven"].physics
            oven.running, oven.temperature_setpoint = True, 30.0
            for name, emulator in world.emulators.items():
                emulator.answer = partial(self._note_write, name, emulator.answer)
        world.observers.append(lambda: self.on_change())

    def begin(self, fault):
        self.faults.append(fault)
        emulator = self.world.emulators.get(fault.instrument)
        if fault.what == "power cut":
            emulator.power_cycle()
        elif fault.what == "self-stop" and fault.on == "io":
            self._drop_out(fault.value)
        elif fault.what == "self-stop":
            if hasattr(emulator, "modes"):
                emulator.restart()
            emulator.physics.running = False
        self._apply()

    def end(self, fault):
        self.faults.remove(fault)
        self._apply()

    def fault(self, what, on=""):
        return next((f for f in self.faults if f.what == what and f.on == on), None)

    def wall(self):
        """What the station's computer takes for UTC."""
        fault = self.fault("clock")
        if fault and fault.value == "1970":
            return self.world.loop.time()
        return self.world.now() + (fault.value if fault else 0)

    def truth(self):
        return {channel: self.world.output(channel) for channel in self._channels}

    def shown(self, truth):
        """What each channel says to whoever asks. None is no good reading."""
        shown = dict(truth)
        for fault in reversed(self.faults):
            if fault.what == "freeze":
                shown[fault.on] = self._said.get(fault.on, truth[fault.on])
        for fault in reversed(self.faults):
            if fault.what == "spike":
                shown[fault.on] = fault.value
        for fault in self.faults:
            if fault.what in ("break", "zero"):
                shown[fault.on] = None
            elif fault.what == "link":
                shown |= {channel: None for channel in shown if channel.startswith(f"{fault.on}.")}
        return shown

    def outputs_on(self):
        true = self.world.output
        return {
            output
            for output in self._outputs
            if abs(true(output.channel)) > output.off
            and (not output.through or any(map(true, output.through)))
        }

    def watchdog_trips(self):
        return getattr(self.world.emulators.get("io"), "watchdog_trips", 0)

    def _apply(self):
        forced = {f.on: f.value for f in self.faults if f.what in ("force", "stick")}
        for channel in sorted(self._forced | forced.keys()):
            self.world.force(channel, forced.get(channel))
        self._forced = set(forced)
        for name, emulator in self.world.emulators.items():
            own = [fault for fault in self.faults if fault.instrument == name]
            wanted = {Fault(fault.value) for fault in own if fault.what == "link"}
            if self.fault("deafen", name):
                wanted.add(Fault.IGNORE_WRITES)
            for ended in sorted(emulator.faults.keys() - wanted):
                emulator.clear(ended)
            for begun in sorted(wanted - emulator.faults.keys()):
                emulator.inject(begun)
            emulator.alarm = any(fault.value == "alarm" for fault in own)
            if name == "analyser":
                emulator.physics.mode = "zero" if self.fault("zero", "analyser.so2") else "sample"

    def _sense(self, name, sense, short, true_value, noise=0.0):
        channel = f"{name}.{short}"
        if spike := self.fault("spike", channel):
            return spike.value
        if channel not in self._said or not self.fault("freeze", channel):
            self._said[channel] = sense(short, true_value, noise)
            if self._has_sun and channel == "io.uv" and true_value > 0:
                self._said[channel] += self._random.gauss(0, _SUN_NOISE_W_M2)
            elif channel == "io.wind":
                self._said[channel] += abs(self._random.gauss(0, _GUSTS_M_S))
            elif name.startswith("oven") and short == "temperature":
                self._said[channel] += self._random.gauss(0, _AIR_NOISE_K)
        return self._said[channel]

    def _set(self, short, value):
        if not self.fault("seize", f"io.{short}"):
            self._accept(short, value)
        if short == "out" and value and (fault := self.fault("self-stop", "io")):
            self.world.loop.call_later(1, self._drop_out, fault.value)

    def _drop_out(self, stored_level):
        """The supply of a rig with a dial switches itself off, and goes back to this level."""
        self._accept("out", 0)
        self._accept("dial", stored_level)

    def _is_broken(self, name, short):
        return self.fault("break", f"{name}.{short}") is not None

    def _note_write(self, name, answer, request, rtu):
        is_read = request[7] <= _LAST_READ_FUNCTION if name == "io" else b"?" in request
        if not is_read:
            self.writes.append(request)
        return answer(request, rtu)

    def _answer(self, answer, request, rtu):
        """The world tells only of changes to generic outputs."""
        reply = answer(request, rtu)
        if b"?" not in request or b"OUTP" in request:
            self.on_change()
        return reply
