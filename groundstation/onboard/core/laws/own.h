/* `firmware export --preset` puts a lab's own laws in this file's place. */
const tumble_own_laws TUMBLE_EXPORTED_LAWS = {{NULL}};
