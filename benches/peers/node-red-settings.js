module.exports = {
  uiHost: "127.0.0.1",
  uiPort: 0,
  telemetry: { enabled: false, updateNotification: false },
  externalModules: { autoInstall: false, palette: { allowInstall: false } },
  functionGlobalContext: { zlib: require("zlib") },
};
