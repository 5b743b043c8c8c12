// The least Node-API addon: its export is the number 42. It declares what it uses, and so needs no headers.
int napi_create_int32(void *env, int value, void **result);

void *napi_register_module_v1(void *env, void *exports) {
  napi_create_int32(env, 42, &exports);
  return exports;
}
