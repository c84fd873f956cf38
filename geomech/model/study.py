from geomech.model.section import Section


class Study(Section):
    pass
