// Preloaded into tsmk: what its own process used, without the compiler's.
process.on("exit", () => {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  // Without these modules it can have started no process and made no request.
  const reachesOut = process.moduleLoadList.some((name) =>
    /NativeModule (child_process|https?|tls|dns)$/.test(name),
  );
  const usage = { milliseconds: (userCPUTime + systemCPUTime) / 1000, megabytes: maxRSS / 1024, reachesOut };
  require("node:fs").writeFileSync(process.env.USAGE_FILE, JSON.stringify(usage));
});
