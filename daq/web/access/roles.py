"""Each role may do all that those before it may."""

from typing import Literal, NamedTuple, get_args

Role = Literal["viewer", "operator", "admin"]
ROLES: tuple[Role, ...] = get_args(Role)


class Identity(NamedTuple):
    name: str  # empty for someone who only looks on, where that needs no credential
    role: Role

    def may(self, role: Role) -> bool:
        return ROLES.index(self.role) >= ROLES.index(role)
