from geomech.model.section import Section


class Raft(Section):
    pass


class HalfSpace(Section):
    pass
