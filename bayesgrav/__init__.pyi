from ._errors import InputError as InputError
from .survey.reading import read_survey as read_survey
from .survey.survey import Survey as Survey
