from geomech.model.section import Section


class Drains(Section):
    pass
