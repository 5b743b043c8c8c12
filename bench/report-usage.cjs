// Preloaded into tsmk: what its own process used, without the compiler's.
process.on("exit", () => {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  const usage = { milliseconds: (userCPUTime + systemCPUTime) / 1000, megabytes: maxRSS / 1024 };
  require("node:fs").writeFileSync(process.env.USAGE_FILE, JSON.stringify(usage));
});
