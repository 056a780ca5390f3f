"""The shapes of lab. Each is a function of the poll, in seconds, to which its times are scaled."""

from tests.system.faults.labs import chambers, concentrators, electrical, places

SHAPES = {
    make.__name__: make
    for make in (
        chambers.damp_heat,
        chambers.lamp,
        chambers.gas,
        chambers.slow_gas,
        concentrators.uaws,
        concentrators.facets,
        electrical.bias,
        electrical.twins,
        electrical.panel,
        chambers.manual_bias,
        chambers.manual_gas,
        places.shared,
        places.rooms,
        places.watched,
        electrical.two_scanners,
        electrical.racks,
        concentrators.fenced,
        electrical.cooled,
        electrical.injected,
        chambers.plates,
        chambers.fanned,
        electrical.dialled,
        chambers.tray,
    )
}
