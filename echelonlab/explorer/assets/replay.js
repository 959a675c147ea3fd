// Looks up a recorded run. Step 0 is the start, and step n follows the n-th event.

const [RECEIVE_ORDER, PLACE_ORDER, RECEIVE_SHIPMENT, SHIP, CUSTOMER_DEMAND] = [0, 1, 2, 3, 4];

class Replay {
  constructor(run, fields, demand) {
    Object.assign(this, run, { fields, demand });
    const state = new Float64Array(run.stages.length * fields.length);
    this.states = run.changes.map((changes) => {
      for (let place = 0; place < changes.length; place += 2) state[changes[place]] = changes[place + 1];
      return state.slice();
    });
    this.lastStep = run.events.length;
    this.setsAside = this.largest((step, stage) => this.value(step, stage, "set_aside")) > 0;
    this.stepsPerPeriod = this.lastStep / demand.length;
  }

  event(step) {
    if (step === 0) return { period: 0, stage: null, kind: null, quantity: 0 };
    const [period, stage, kind, quantity] = this.events[step - 1];
    return { period, stage, kind, quantity };
  }

  value(step, stage, field) {
    return this.states[step][stage * this.fields.length + this.fields.indexOf(field)];
  }

  // The largest value of `measure(step, stage)` in the whole run.
  largest(measure) {
    let most = 0;
    for (let step = 0; step <= this.lastStep; step++) {
      for (let stage = 0; stage < this.stages.length; stage++) most = Math.max(most, measure(step, stage));
    }
    return most;
  }

  periodsDone(step) {
    return Math.floor(step / this.stepsPerPeriod);
  }

  // The periods in which the stage has had its turn to order.
  ordersPlaced(step, stage) {
    return Math.ceil((step - this.stages[stage].orderStep + 1) / this.stepsPerPeriod);
  }

  // The "shipments" on their way to a stage, or the "mail" on its way from it, the next to arrive first.
  underWay(kind, step, stage) {
    const loads = this[kind].filter((load) => load.stage === stage && load.sent <= step && step < load.received);
    return loads.sort((one, other) => one.arrival - other.arrival);
  }

  // [supplier, stage, outcome, words] for each link on which stock has been shared out so far in the period.
  marksAt(step) {
    const first = this.event(step).period * this.stepsPerPeriod + 1;
    return Array.from({ length: step - first + 1 }, (_, place) => this.marks[first + place] ?? []).flat();
  }

  isOrderDay(stage, period) {
    return this.stages[stage].orderDays.includes(period % this.stages[stage].interval);
  }

  isIdle(step) {
    const { kind, quantity } = this.event(step);
    const sourceActs = this.shipments.some((load) => load.sent === step) || this.mail.some((load) => load.received === step);
    return kind !== null && kind !== CUSTOMER_DEMAND && quantity === 0 && !sourceActs && !this.marks[step];
  }

  // The steps whose story may take the most room: by both its sentences, and by each.
  wordiestSteps() {
    return [[1, 1], [1, 0], [0, 1]].map(([first, second]) => {
      const lengths = this.told.map(([action, aside]) => first * this.sentences[action].length + second * this.sentences[aside].length);
      return lengths.indexOf(Math.max(...lengths));
    });
  }

  wordiestEpochStep() {
    const lengths = this.epochs.map(({ heading, claims }) => heading.length + claims[0].formula.length);
    return this.epochs[lengths.indexOf(Math.max(...lengths))]?.step ?? 0;
  }

  latestEpoch(step) {
    return this.epochs.filter((epoch) => epoch.step <= step).pop();
  }
}
