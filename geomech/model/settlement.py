from geomech.model.section import Section


class Settlement(Section):
    pass
