"""render-django.py FOLDER JOB: renders the templates that the JSON file JOB names, and prints a JSON list."""
import datetime
import json
import sys
from unittest import mock

import django
from django.conf import settings
from django.urls import path

urlpatterns = [path("item/<first>/<second>", print, name="item"), path("", print, name="home")]


def revive(value):
    if "$date" in value:
        return datetime.datetime.fromisoformat(value["$date"].replace("Z", "+00:00"))
    return django.utils.safestring.mark_safe(value["$safe"]) if "$safe" in value else value


def render(name, variables):
    try:
        return django.template.loader.render_to_string(name, dict(variables))
    except Exception as error:
        return {"error": repr(error)}


folder, job_file = sys.argv[1:]
with open(job_file, encoding="utf-8") as file:
    job = json.load(file, object_hook=revive)
options = {"builtins": ["django.templatetags.i18n"]}
settings.configure(
    TEMPLATES=[{"BACKEND": "django.template.backends.django.DjangoTemplates", "DIRS": [folder], "OPTIONS": options}],
    ROOT_URLCONF=__name__,
    LOCALE_PATHS=[f"{folder}/../locales"],
    NUMBER_GROUPING=3,
    USE_TZ=True,
    TIME_ZONE=job.get("timeZone", "UTC"),
)
django.setup()
import django.template.loader  # Only once Django is set up.

django.utils.translation.activate(job.get("locale", "en"))
with mock.patch("django.template.defaulttags.datetime") as clock:
    clock.now = lambda tz: job["now"].astimezone(tz)
    print(json.dumps([render(name, job["variables"]) for name in job["names"]]))
