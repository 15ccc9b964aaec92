/* The least of the firmware's interface that the adapter needs, to run it on a desktop. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define THRUST_MIN 0.01282f
#define THRUST_MAX 0.12f
#define COMMANDER_PRIORITY_EXTRX 3
#define TIM7 (&(const struct { uint16_t PSC; }){84})
#define M2T(ms) (ms)
#define taskENTER_CRITICAL()
#define taskEXIT_CRITICAL()

typedef enum {
  LED_BLUE_L,
  LED_GREEN_R
} led_t;
typedef uint32_t stabilizerStep_t;
typedef struct {
  int unused;
} setpoint_t, state_t;
typedef struct {
  struct {
    float x, y, z;
  } gyro, acc;
  struct {
    float asl;
  } baro;
  uint64_t interruptTimestamp;
} sensorData_t;
typedef struct {
  enum {
    controlModeLegacy,
    controlModeForce = 2
  } controlMode;
  float normalizedForces[4];
} control_t;
typedef struct {
  enum {
    MEM_TYPE_APP = 0x18
  } type;
  uint32_t (*getSize)(uint8_t);
  bool (*read)(uint8_t, uint32_t, uint8_t, uint8_t *);
} MemoryHandlerDef_t;
typedef struct {
  uint8_t (*acquireUInt8)(uint32_t, void *);
  uint16_t (*acquireUInt16)(uint32_t, void *);
  int16_t (*acquireInt16)(uint32_t, void *);
  void *data;
} logByFunction_t;

typedef struct {
  const char *name;
  void *address;
} fake_entry;
#define PARAM_GROUP_START(group) const fake_entry fake_params[] = {
#define PARAM_ADD(type, name, address) {#name, address},
#define PARAM_GROUP_STOP(group) {0}} \
  ;
#define LOG_GROUP_START(group) const fake_entry fake_logs[] = {
#define LOG_ADD(type, name, address) {#name, address},
#define LOG_ADD_BY_FUNCTION(type, name, address) {#name, address},
#define LOG_GROUP_STOP(group) {0}} \
  ;

uint64_t usecTimestamp(void);
void ledSet(led_t led, bool value);
void vTaskDelay(uint32_t ms);
void memoryRegisterHandler(const MemoryHandlerDef_t *handler);
void commanderSetSetpoint(setpoint_t *setpoint, int priority);
void commanderRelaxPriority(void);
float pmGetBatteryVoltage(void);
bool supervisorCanArm(void);
bool supervisorCanFly(void);
bool supervisorRequestArming(bool arm);
void controllerOutOfTreeInit(void);
void controllerOutOfTree(control_t *, const setpoint_t *, const sensorData_t *, const state_t *, stabilizerStep_t);
void appMain(void);
