import { Op } from 'sequelize';
import {
  pick,
  createRandom,
  buildScreen,
  skewed,
  type Workload,
} from './workload';

const START = Date.UTC(2022, 0, 1);
const SPAN = 1000 * 86_400_000;
/** The moment by which this share of the tickets had been opened. */
const after = (share: number): Date =>
  new Date(START + Math.round(share * SPAN));

const PARTS = ['Printer', 'Invoice', 'Login', 'Export', 'Router', 'Backup'];
const FAULTS = ['fails', 'is slow', 'times out', 'is missing', 'shows twice'];

/**
 * Support tickets, made to be hard on a planner. The team decides the region, and the plan the fee. Old tickets are
 * closed and new ones open, so both go with the key. Several fields are sparse.
 */
export const tickets: Workload = {
  name: 'tickets',
  fields: {
    subject: 'string',
    state: 'string',
    team: 'string',
    region: 'string',
    plan: 'string',
    priority: { format: 'number', default: 3 },
    fee: 'number',
    refund: 'number',
    escalated: { format: 'boolean', default: false },
    opened: 'datetime',
    closed: 'datetime',
    due: 'datetime',
    labels: 'array',
  },
  sparse: ['refund', 'closed', 'due'],

  buildContent(id, owners) {
    const random = createRandom(id + 2 ** 24);
    const age = id / owners;
    const isOpen = random() < (age - 0.7) * 3.3;
    const team = skewed(random, 24);
    const plan = skewed(random, 3);
    return {
      subject: `${pick(random, PARTS)} ${pick(random, FAULTS)} at site ${skewed(random, 5000)}`,
      state: isOpen ? 'open' : 'closed',
      team: `team ${team}`,
      region: ['north', 'south', 'east', 'west'][team % 4],
      plan: ['free', 'plus', 'business'][plan],
      ...(random() < 0.15 && { priority: pick(random, [1, 2, 4, 5]) }),
      fee: plan * 100 + Math.floor(random() * 400) / 4,
      ...(random() < 0.01 && { refund: Math.floor(random() * 500) }),
      ...(random() < 0.03 && { escalated: true }),
      opened: after(age),
      ...(!isOpen && { closed: after(age + random() / 50) }),
      ...(random() < 0.05 && { due: after(age + random() / 10) }),
      ...(random() < 0.4 && {
        labels: [`label ${skewed(random, 30)}`, `area ${team % 6}`],
      }),
    };
  },

  lists: () => ({
    'Open tickets, oldest first': {
      call: 'page',
      filter: { state: 'open' },
      sort: [['opened', 'ASC']],
    },
    'Open tickets, with no sort': { call: 'page', filter: { state: 'open' } },
    'The dearest plan, lowest fee first': {
      call: 'page',
      filter: { plan: 'business' },
      sort: [['fee', 'ASC']],
    },
    'Two broad conditions that never meet, newest first': {
      call: 'page',
      filter: { team: 'team 0', region: 'south' },
      sort: [['opened', 'DESC']],
    },
    'Count two that always go together': {
      call: 'count',
      filter: { team: 'team 0', region: 'north' },
    },
    'One month, by priority and then newest first': {
      call: 'page',
      filter: { opened: { [Op.between]: [after(0.5), after(0.53)] } },
      sort: [
        ['priority', 'ASC'],
        ['opened', 'DESC'],
      ],
    },
    'By a sparse datetime, within one region': {
      call: 'page',
      filter: { region: 'east' },
      sort: [['due', 'ASC']],
    },
    'By a sparse number, past its last value': {
      call: 'page',
      sort: [['refund', 'DESC']],
      offset: 2000,
    },
    'Count those with no closing date': {
      call: 'count',
      filter: { closed: null },
    },
    'Two negations and a default, newest first': {
      call: 'page',
      filter: {
        plan: { [Op.ne]: 'free' },
        region: { [Op.notIn]: ['north', 'east'] },
        escalated: false,
      },
      sort: [['opened', 'DESC']],
    },
    'A label and an own column, by closing date': {
      call: 'page',
      filter: { labels: { [Op.contains]: ['label 1'] } },
      where: { shelf: 3 },
      sort: [['closed', 'DESC']],
    },
    'Count the last year of one plan, not escalated': {
      call: 'count',
      filter: {
        opened: { [Op.gte]: after(0.635) },
        plan: 'plus',
        escalated: false,
      },
    },
    'A search for two words, newest first': {
      call: 'page',
      search: 'ROUTER slow',
      searchIn: ['subject'],
      sort: [['opened', 'DESC']],
    },
  }),

  summaries: {
    'A facet of priority, which is mostly the default': {
      call: 'facets',
      paths: ['priority'],
    },
    'Two facets of the open tickets': {
      call: 'facets',
      paths: ['team', 'plan'],
      filter: { state: 'open' },
    },
    'The sum of a sparse number, in one region': {
      call: 'stats',
      path: 'refund',
      filter: { region: 'north' },
    },
    'The first and last closing date of one plan': {
      call: 'stats',
      path: 'closed',
      filter: { plan: 'free' },
    },
  },

  screens: {
    'The open tickets of one region': buildScreen(
      { filter: { state: 'open', region: 'south' } },
      ['team', 'plan', 'priority', 'escalated'],
      'fee',
    ),
  },
};
