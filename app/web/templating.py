"""The template environment. It escapes everything, so users' text stays text."""

import json
from functools import partial

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from app import __version__
from app.design import PosteriorRules
from app.design.cautions import cautions
from app.design.monitoring import Sprt
from app.design.outcomes import OUTCOMES
from app.resources import TEMPLATES
from app.stats.allocation import RULES
from app.stats.boundaries.families import EFFICACY_FAMILIES, FUTILITY_FAMILIES
from app.stats.simulation.courses import Courses
from app.stats.single_arm.rules import SINGLE_ARM_RULES, SingleArmRule
from app.trials.access import Permission
from app.trials.signatures import Meaning, lock_meaning
from app.trials.summaries import FLAGS
from app.trials.vocabulary import Action
from app.web import formats
from app.web.forms import Form
from app.web.methods import method_template
from app.web.outcomes import view_of
from app.web.parameters import as_text, parameters_of, settings_of
from app.web.result_tables import recommendation

templates = Environment(
    loader=FileSystemLoader(TEMPLATES),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.globals.update(
    version=__version__,
    Permission=Permission,
    Form=Form,
    Action=Action,
    Meaning=Meaning,
    FLAGS=FLAGS,
    RULES=RULES,
    OUTCOMES=OUTCOMES,
    cautions=cautions,
    view_of=view_of,
    method_template=method_template,
    lock_meaning=lock_meaning,
    PosteriorRules=PosteriorRules,
    Sprt=Sprt,
    Courses=Courses,
    SingleArmRule=SingleArmRule,
    SINGLE_ARM_RULES=SINGLE_ARM_RULES,
    parameters_of=parameters_of,
    settings_of=settings_of,
    EFFICACY_FAMILIES=EFFICACY_FAMILIES,
    FUTILITY_FAMILIES=FUTILITY_FAMILIES,
)
for _filter in (
    "fixed",
    "significant",
    "probability",
    "day",
    "moment",
    "plain",
    "limits",
    "p_value",
    "beta",
):
    templates.filters[_filter] = getattr(formats, _filter)
templates.filters["recommendation"] = recommendation
templates.filters["text"] = as_text
templates.filters["json"] = partial(json.dumps, ensure_ascii=False)
templates.filters["pair"] = lambda name: (name, name)  # a choice shown as its own value
