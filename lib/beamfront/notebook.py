"""The one import for what the notebooks share. docs/notebooks.md says what each name is for."""

from beamfront.algorithms.mmoa import good_point_set
from beamfront.algorithms.random_search import RandomSearch
from beamfront.core import checks
from beamfront.design.built import as_frequency
from beamfront.design.mimo import specification
from beamfront.design.reconfigurable import element_pattern
from beamfront.design.tolerance import budget
from beamfront.flocking import vehicle
from beamfront.flocking.flight import Fixed, Flight, Optimised, fly
from beamfront.flocking.scene import Scene
from beamfront.ledger import rule
from beamfront.ledger.bounds import igd_floor
from beamfront.ledger.readings import Reading
from beamfront.ledger.record import every, least, typical
from beamfront.ledger.replication import Replication
from beamfront.ledger.rule import Bound, read_published
from beamfront.ledger.workbench import CONTENDERS, RUNS, Workbench, rivals, timed
from beamfront.locations import FIGURES, PUBLISHED, RESULTS, ROOT
from beamfront.operators.weights import weights
from beamfront.parameters import parsed, refuse_unknown
from beamfront.problems.functions import HALF_RANGES
from beamfront.radar import codes, examples, mimo, mimo_search, sky
from beamfront.radar.families import classical
from beamfront.radar.limits import limits_table
from beamfront.radar.patterns import decibels
from beamfront.radar.reconfigurable import Reconfigurable
from beamfront.report import flight_plots, plots, radar_plots, style, tables
from beamfront.report.output import draw, play, save_film, say, show, show_picture
from beamfront.study.statistics import contests, ranks
from beamfront.study.trials import Optimisation, Task
