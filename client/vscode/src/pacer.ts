// Repeats some work after changes, without letting it take over the machine.

const LULL_MS = 100;
/** The rest after a round of work is this many times its length. */
const REST_PER_WORK = 3;

export class Pacer {
  private isDue = false;
  private isRunning = false;
  private rest = LULL_MS;

  /** `work` reports its own failures. */
  constructor(private readonly work: () => Promise<void>) {}

  /** Has the work done soon, once for any number of calls. */
  request(): void {
    this.isDue = true;
    if (!this.isRunning) {
      this.isRunning = true;
      setTimeout(() => void this.run(), this.rest);
    }
  }

  private async run(): Promise<void> {
    const started = Date.now();
    this.isDue = false;
    try {
      await this.work();
    } finally {
      this.rest = Math.max(LULL_MS, REST_PER_WORK * (Date.now() - started));
      this.isRunning = false;
      if (this.isDue) {
        this.request();
      }
    }
  }
}
