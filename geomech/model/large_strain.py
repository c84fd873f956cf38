from geomech.model.section import Section


class LargeStrain(Section):
    pass


class CompressibilityLaw(Section):
    pass


class ConductivityLaw(Section):
    pass
